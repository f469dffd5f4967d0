set.seed(1)
write.csv(data.frame(x = runif(60000), y = rnorm(60000)), "table.csv")
print(coef(lm(y ~ x, read.csv("table.csv"))))
