# Saves a result in each step. Usage: Rscript append.R path | connection
out <- if (commandArgs(TRUE)[1] == "path") "results.txt" else file("results.txt", "w")
for (step in 1:8000) cat(step, sqrt(step), "\n", file = out, append = TRUE)
if (!is.character(out)) close(out)
