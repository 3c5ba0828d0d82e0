# Writes the tables of limma, DESeq2 and edgeR for simulated data.
# Usage: Rscript real_tools.R FOLDER GENES RUNS
suppressMessages({library(limma); library(DESeq2); library(edgeR)})
arguments <- commandArgs(trailingOnly = TRUE)
genes <- as.integer(arguments[2])
save <- function(table, name) write.csv(table, file.path(arguments[1], paste0(name, ".csv")))
threshold <- log2(1.5)
set.seed(1)

effects <- function(at) ifelse(runif(genes) < 0.15, threshold + runif(genes, 0.2, 2), at) *
  sample(c(-1, 1), genes, TRUE)
# Each gene's dispersion lies about its trend, with a lognormal scatter.
counts <- function(effect, group, scatter = 1) {
  level <- exp(rnorm(genes, 4.5, 1.6))
  means <- level * 2^outer(effect, group - 0.5)
  matrix(rnbinom(length(means), mu = means, size = 1 / (scatter * (0.08 + 2 / level))), genes)
}
group <- rep(0:1, each = 4)
design <- cbind(1, group)

values <- outer(effects(0), group) + rnorm(8 * genes, sd = 0.3 * sqrt(4 / rchisq(genes, 4)))
fit <- lmFit(values, design)
save(topTable(eBayes(fit), 2, Inf, sort.by = "none"), "limma")
save(topTreat(treat(fit, fc = 1.5), 2, number = Inf, sort.by = "none"), "limma_treat")
# treat fails on a gene that lacks a whole group, so one sample of each stays complete.
gaps <- sample(length(values), genes / 2)
values[gaps[!col(values)[gaps] %in% c(1, 5)]] <- NA
fit <- lmFit(values, design)
save(topTable(eBayes(fit, robust = TRUE), 2, Inf, sort.by = "none"), "limma_gaps")
save(topTreat(treat(fit, fc = 1.5, robust = TRUE), 2, number = Inf, sort.by = "none"), "limma_gaps_treat")

observed <- counts(effects(0), group)
data <- suppressMessages(DESeqDataSetFromMatrix(observed, data.frame(g = factor(group)), ~g))
fit <- DESeq(data, quiet = TRUE)
save(results(fit), "deseq2")
for (side in c("lessAbs", "greaterAbs", "less")) {
  save(results(fit, lfcThreshold = 1, altHypothesis = side), paste0("deseq2_", side))
}
save(suppressMessages(lfcShrink(fit, 2, type = "normal")), "deseq2_shrunken")
save(results(DESeq(data, "LRT", reduced = ~1, quiet = TRUE)), "deseq2_lrt")

edger <- function(effect) {
  y <- DGEList(counts(effect, group))
  y <- estimateDisp(calcNormFactors(y[filterByExpr(y, design), ]), design)
  tests <- list(qlf = glmQLFTest(glmQLFit(y, design)), lrt = glmLRT(glmFit(y, design)))
  lapply(tests, function(test) topTags(test, Inf, sort.by = "none")$table)
}
deseq2 <- function(truth, size) {
  arms <- rep(0:1, each = size)
  observed <- counts(truth, arms, exp(rnorm(genes, sd = 0.7)))
  data <- suppressMessages(DESeqDataSetFromMatrix(observed, data.frame(g = factor(arms)), ~g))
  cbind(as.data.frame(results(DESeq(data, quiet = TRUE))), truth)
}
tables <- edger(effects(0))
for (test in names(tables)) save(tables[[test]], paste0("edger_", test))
# Runs for the FDR of equivalence tests. Half of the genes sit on the ends of a twofold interval.
for (run in seq_len(as.integer(arguments[3]))) {
  effect <- sample(c(-1, 0, 0, 1), genes, TRUE)
  tables <- edger(effect)
  for (test in names(tables)) {
    truth <- effect[as.integer(rownames(tables[[test]]))]
    save(cbind(tables[[test]], truth), paste("run", test, run, sep = "_"))
  }
  if (run %% 2 == 0) save(deseq2(effect, 6), paste0("run_deseq2_", run))
}
