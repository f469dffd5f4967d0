# Saves a table and loads it again: as CSV, or with an argument in binary.
set.seed(1)
table <- data.frame(x = runif(60000), y = rnorm(60000))
if (length(commandArgs(TRUE)) == 0) {
  write.csv(table, "table.csv")
  table <- read.csv("table.csv")
} else {
  saveRDS(table, "table.rds", compress = FALSE)
  table <- readRDS("table.rds")
}
print(coef(lm(y ~ x, table)))
