# Splits the B-cell samples of ALL with no known fusion at random, and fits each split with limma.
# The studies of one split have no sample in common.
# Usage: Rscript real_data.R SIZE SPLITS STUDIES FILE
suppressMessages({library(limma); library(ALL)})
arguments <- commandArgs(trailingOnly = TRUE)
size <- as.integer(arguments[1])
data(ALL)
values <- exprs(ALL)[, grepl("^B", ALL$BT) & ALL$mol.biol == "NEG"]
design <- cbind(1, rep(0:1, each = size))
set.seed(size)
out <- file(arguments[4], "wb")
for (split in seq_len(as.integer(arguments[2]))) {
  chosen <- matrix(sample(ncol(values), 2 * size * as.integer(arguments[3])), 2 * size)
  for (study in seq_len(ncol(chosen))) {
    fit <- eBayes(lmFit(values[, chosen[, study]], design))
    se <- fit$stdev.unscaled[, 2] * sqrt(fit$s2.post)
    writeBin(unname(c(fit$coefficients[, 2], se, fit$df.total)), out)
  }
}
close(out)
