# Each line of input is a number of chains and then their draws. Prints the figures of a Summary for each.
for (line in readLines("stdin")) {
  v <- scan(text = line, quiet = TRUE)
  x <- matrix(v[-1], ncol = v[1])
  figures <- c(quantile(x, c(0.5, 0.025, 0.975)), mean(x), sd(x),
               posterior::rhat(x), posterior::ess_bulk(x), posterior::ess_tail(x))
  cat(format(figures, digits = 12), "\n")
}
