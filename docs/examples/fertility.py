"""Fills the holes in the World Bank's table of births per woman, which statsmodels ships."""

import matplotlib.pyplot as plt
import snipe
import snipe.plot
from statsmodels.datasets import fertility

table = (
    fertility.load_pandas().data.set_index("Country Name").loc[:, "1960":"2011"].dropna(how="all")
)
print(f"{len(table)} countries, {table.shape[1]} years, {table.isna().sum().sum()} holes")

check = snipe.validate(table)
print("error on hidden cells {error:.2f}; the year's mean {column_mean_error:.2f}".format(**check))

pca = snipe.StreamingPCA(3).fit(table)
imputer = snipe.LowRankImputer(check["rank"]).set_output(transform="pandas").fit(table)
print(imputer.transform(table).loc["Greenland", "1985":"1992"].round(2).to_dict())

figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
snipe.plot.scree(pca, ax=axes[0, 0])
snipe.plot.loadings(pca, ax=axes[0, 1])
snipe.plot.scores(pca, table, ax=axes[1, 0])
snipe.plot.filled(imputer, table, "1975", ax=axes[1, 1])
figure.savefig("fertility.png")
