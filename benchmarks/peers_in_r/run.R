# Usage: Rscript run.R stan|jags FOLDER RUNS
# FOLDER holds data.R, and gets each run's draws (draws by chains by coefficients) and core-seconds.
arguments <- commandArgs(TRUE)
here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
folder <- arguments[2]
data <- dget(file.path(folder, "data.R"))

if (arguments[1] == "stan") {
  suppressMessages(library(rstan))
  cached <- file.path(folder, "stan.rds")
  if (!file.exists(cached)) saveRDS(stan_model(file.path(here, "knots.stan"), boost_lib = "/usr/include"), cached)
  model <- readRDS(cached)
  run <- function(seed) {
    fit <- sampling(model, data, chains = 4, warmup = 500, iter = 1500, seed = seed, refresh = 0)
    list(extract(fit, c("b", "c"), permuted = FALSE), sum(get_elapsed_time(fit)))
  }
} else {
  suppressMessages(library(rjags))
  data <- data[c("T", "K", "cell", "years", "marray", "released", "phi_chain", "phi_tau", "p_chain", "p_tau")]
  run <- function(seed) {
    inits <- lapply(1:4, function(k) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 4 * seed + k))
    model <- jags.model(file.path(here, "knots.jags"), data, inits, n.chains = 4, n.adapt = 0, quiet = TRUE)
    seconds <- system.time({
      adapt(model, 300, end.adaptation = TRUE, progress.bar = "none")
      draws <- coda.samples(model, c("b", "c"), 1000, progress.bar = "none")
    })[["elapsed"]]
    list(aperm(simplify2array(draws), c(1, 3, 2)), seconds)
  }
}
# The chains run one after another, so that their seconds are core-seconds with no cost of starting processes.
runs <- lapply(seq_len(as.integer(arguments[3])), run)
writeBin(unlist(lapply(runs, `[[`, 1)), file.path(folder, "draws.bin"))
writeBin(unlist(lapply(runs, `[[`, 2)), file.path(folder, "seconds.bin"))
