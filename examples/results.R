# Made results.csv: DESeq2 on simulated counts, 4 samples against 4. An eighth of the genes change.
# And second_study.csv: limma on new samples, in which a quarter of the genes have no effect at all.
suppressMessages({library(DESeq2); library(limma)})
set.seed(1)
genes <- 4000
group <- rep(0:1, each = 4)
effect <- rnorm(genes, sd = ifelse(runif(genes) < 1 / 8, 1.3, 0.1))
level <- exp(rnorm(genes, 5, 1.5))
means <- level * 2^outer(effect, group - 0.5)
counts <- matrix(rnbinom(length(means), mu = means, size = 1 / (0.04 + 1 / level)), genes)
rownames(counts) <- paste0("gene", seq_len(genes))
dds <- DESeq(DESeqDataSetFromMatrix(counts, data.frame(group = factor(group)), ~group))
write.csv(signif(as.data.frame(results(dds)), 4), "results.csv")

values <- outer(effect * (runif(genes) < 0.75), group) + rnorm(8 * genes, sd = 0.5 / sqrt(rchisq(genes, 4)))
rownames(values) <- rownames(counts)
fit <- topTable(eBayes(lmFit(values, cbind(1, group))), 2, Inf)
write.csv(signif(fit[c("logFC", "t", "P.Value")], 4), "second_study.csv")
