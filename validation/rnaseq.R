# Simulates RNA-seq experiments, and writes what DESeq2, edgeR and voom make of each.
# Usage: Rscript rnaseq.R FILE SAMPLES_PER_ARM PAIRED DISPERSION SEED [FILE SAMPLES_PER_ARM ...]
suppressMessages({library(limma); library(DESeq2); library(edgeR)})
threshold <- log2(1.5)
# The true nulls at 0 are easy, and so need fewer genes to measure their FDR.
kinds <- rep(c("ends", "zero", "false"), c(5000, 1500, 900))

simulate <- function(file, samples_per_arm, is_paired, dispersion, seed) {
  set.seed(seed)
  genes <- length(kinds)
  size <- threshold * (kinds != "zero") + runif(genes, 0.2, 2) * (kinds == "false")
  effect <- size * sample(c(-1, 1), genes, TRUE)
  samples <- data.frame(subject = factor(rep(seq_len(samples_per_arm), 2)),
                        arm = factor(rep(0:1, each = samples_per_arm)))
  expression <- exp(rnorm(genes, 4.5, 1.6))
  log2_ratio <- outer(effect, (samples$arm == 1) - 0.5)
  if (is_paired) {
    of_subjects <- matrix(rnorm(genes * samples_per_arm, sd = 0.5), genes)
    log2_ratio <- log2_ratio + of_subjects[, samples$subject]
  }
  # Each gene's dispersion lies about a trend, with a lognormal scatter.
  dispersions <- (dispersion + 2 / expression) * exp(rnorm(genes, sd = 0.7))
  means <- expression * 2^log2_ratio
  counts <- matrix(rnbinom(length(means), mu = means, size = 1 / dispersions), genes)
  model <- if (is_paired) ~ subject + arm else ~ arm
  design <- model.matrix(model, samples)

  data <- suppressMessages(DESeqDataSetFromMatrix(counts, samples, model))
  deseq2 <- as.data.frame(results(suppressMessages(DESeq(data, quiet = TRUE))))
  y <- DGEList(counts)
  is_expressed <- filterByExpr(y, group = samples$arm)
  y <- estimateDisp(calcNormFactors(y[is_expressed, ]), design)
  # The genes that were filtered out get empty rows.
  whole <- function(table) table[match(seq_len(genes), which(is_expressed)), ]
  edger <- function(test) whole(topTags(test, Inf, sort.by = "none")$table)
  voom_fit <- eBayes(lmFit(voom(y, design), design))
  tables <- cbind(kind = kinds, deseq2 = deseq2,
                  lrt = edger(glmLRT(glmFit(y, design))),
                  qlf = edger(glmQLFTest(glmQLFit(y, design))),
                  voom = whole(topTable(voom_fit, ncol(design), Inf, sort.by = "none")))
  draft <- paste0(file, ".draft")
  write.csv(tables, draft, row.names = FALSE)
  file.rename(draft, file)
}

experiments <- matrix(commandArgs(trailingOnly = TRUE), 5)
invisible(apply(experiments, 2, function(given) {
  simulate(given[1], as.integer(given[2]), given[3] == "True", as.numeric(given[4]), as.integer(given[5]))
}))
