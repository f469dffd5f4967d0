# Saves a result in each step. Usage: Rscript append.R STEPS path | connection
out <- if (commandArgs(TRUE)[2] == "path") "results.txt" else file("results.txt", "w")
for (step in 1:commandArgs(TRUE)[1]) cat(step, sqrt(step), "\n", file = out, append = TRUE)
if (!is.character(out)) close(out)
