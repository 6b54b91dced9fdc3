# Prints the posterior means of sigma, sd(g) and sd(age|g) for y ~ age + (age | g) under the default
# priors. The groups share their ages, so their least-squares lines are independent normals.
d <- read.csv("uncentered-slow.csv")
m <- mean(d$age)
fits <- lapply(split(d, d$g), function(p) lm(y ~ I(age - m), p))
lines <- t(sapply(fits, coef))
G <- nrow(lines); n <- nrow(d) / G; sxx <- sum((d$age - m)^2) / G; s <- sd(d$y)
rss <- sum(sapply(fits, deviance)); S <- cov(lines) * (G - 1); gap <- colMeans(lines) - c(mean(d$y), 0)
grid <- expand.grid(sa = exp(seq(-0.6, 1.8, 0.06)), r = tanh(seq(-7, 7, 0.07)), s0 = exp(seq(-11, 3.6, 0.05)))
sums <- 0
for (sigma in exp(seq(-0.4, 0.8, 0.04))) with(grid, {
  # sa is the sd of the line at the mean age, and r its correlation with the intercept.
  v1 <- (sa^2 + s0^2 - 2 * r * sa * s0) / m^2
  a <- sa^2 + sigma^2 / n; b <- (sa^2 - r * sa * s0) / m; c <- v1 + sigma^2 / sxx
  normal <- function(a, b, c, S, k) -k / 2 * log(a * c - b^2) - (c * S[1, 1] - 2 * b * S[1, 2] + a * S[2, 2]) / (a * c - b^2) / 2
  likelihood <- -G * (n - 2) * log(sigma) - rss / 2 / sigma^2 + normal(a, b, c, S, G - 1) +
    normal(a / G + (2.5 * s)^2, b / G, c / G + (2.5 * s / sd(d$age))^2, gap %o% gap, 1)
  trace <- s0^2 + v1
  prior <- -sigma / s - sqrt(trace / 2) / sigma - 1.5 * log(trace) - log(s0^2 * v1) / 2 # sigma's own factors cancel
  w <- exp(likelihood + prior + 100) * (sa * s0)^3 * (1 - r^2)
  sums <<- sums + c(sum(w), sigma * sum(w), sum(w * s0), sum(w * sqrt(v1)))
})
cat(signif(sums[-1] / sums[1], 5), "\n")
