"""Shares, sequence reads, and tables of samples."""

import json

import numpy as np
import pandas as pd
import pytest

from inference import discover, fit
from inference.reading import read
from tests.inference.remarks import said


def test_percentages_give_no_link_and_no_valid_fit(cases, foodweb):
    stream = read(cases / "percent.csv")
    assert stream.shares
    assert not fit(stream).valid
    assert not discover(stream).links
    assert not read(cases / "absolute.csv").warnings
    result = foodweb("fit", cases / "percent.csv", "--json")
    assert "shares of a total" in json.loads(result.out)["warnings"][0]


def test_shares_in_any_layout_and_choice_of_species(walks):
    shares = walks.div(walks.sum(axis=1), axis=0).round(3)
    long = shares.reset_index().melt("Tag", var_name="taxon")
    for source in (shares, long, shares.T.to_csv(sep="\t").replace("Tag", "day").encode()):
        for options in ({}, {"species": "Alge,Floh"}, {"ignore": "Milbe"}):
            assert read(source, **options).shares
        assert not read(source, scale="linear").warnings
    assert read(read(shares, species="Alge")).shares
    assert read(walks, scale="shares").shares


def test_the_larger_taxa_alone_are_shares_if_called_so(walks):
    shares = 100 * walks.div(walks.sum(axis=1) + 300, axis=0)
    assert read(shares.add_suffix(" (%)")).shares
    assert not read(shares.add_suffix(" (% cover)")).shares


@pytest.mark.parametrize("name", ["biomass", "16S copies/g", "total cells", "OD600"])
def test_a_total_beside_shares_is_offered(walks, answered, name):
    table = (100 * walks.div(walks.sum(axis=1), axis=0)).assign(**{name: walks.sum(axis=1)})
    np.testing.assert_allclose(answered(table, "--total").abundances, walks)
    np.testing.assert_allclose(read(table, total=name, species="Floh").abundances, walks[["Floh"]])


def test_reads_beside_qpcr(cases, answered):
    stream = answered(cases / "reads_and_qpcr.csv", "--total qPCR")
    assert stream.species == ("taxon_a", "taxon_b", "taxon_c")
    assert stream.abundances[0, 0] == pytest.approx(3e9 * 8645 / (8645 + 8535 + 8480))
    assert not stream.warnings
    assert read(cases / "reads_and_qpcr.csv", species="taxon_a,taxon_b").shares


def test_a_table_of_otus_with_its_samples(cases):
    with pytest.raises(ValueError, match=r"a column for each sample.*--metadata FILE.*--total"):
        read(cases / "otu.tsv")
    reads = read(cases / "otu.tsv", metadata=cases / "metadata.tsv")
    assert reads.shares
    assert "--total qPCR" in said(reads, "possible-total")
    stream = read(cases / "otu.tsv", metadata=cases / "metadata.tsv", total="qPCR")
    assert (len(stream.species), stream.time.tolist()) == (14, [0, 2, 4, 6, 8, 10])
    totals = pd.read_table(cases / "metadata.tsv")["qPCR"]
    np.testing.assert_allclose(stream.abundances.sum(axis=1), totals)
    assert not stream.warnings


@pytest.mark.parametrize("layout", ["columns", "biom", "rows", "long"])
@pytest.mark.parametrize("pattern", ["M-{}", "{}"])
def test_samples_are_joined_by_name(walks, layout, pattern):
    names = [pattern.format(101 + day) for day in walks.index]
    samples = pd.DataFrame({"#SampleID": names, "mouse": [*"AB"] * 20, "day": walks.index // 2})
    samples = samples.assign(pH=np.linspace(6, 7, 40))[::-1].to_csv(sep="\t", index=False).encode()
    counts = walks.set_axis(pd.Index(names, name="sample"))
    counts.loc[pattern.format(999)] = 1
    across = counts.T.rename_axis("#OTU ID").assign(taxonomy="k__Bacteria; p__x")
    text = {
        "columns": counts.T.to_csv(index_label="clade"),
        "biom": "# Constructed from biom file\n" + across.to_csv(sep="\t"),
        "rows": counts.to_csv(sep=";"),
        "long": counts.reset_index().melt("sample", var_name="taxon").to_csv(index=False),
    }[layout]
    stream = read(text.encode(), metadata=samples, where="mouse=B", covariates="pH")
    assert stream.abundances.tolist() == walks[1::2].to_numpy().tolist()
    assert (stream.time.tolist(), stream.covariate_values[-1, 0]) == (list(range(20)), 7)
    assert "1 sample" in said(stream, "unknown-samples")
    assert len(read(text.encode(), metadata=samples).spans) == 2


def test_metadata_that_names_no_sample(cases):
    with pytest.raises(ValueError, match=r"no column names the samples of otu\.tsv"):
        read(cases / "otu.tsv", metadata=b"id,day\na,1\nb,2\n")


def test_events_among_the_rows_of_a_table_of_samples():
    counts = b"taxon,S0,S1,S2\na,54,31,10\nb,67,87,29\na.births,44,69,95\n"
    stream = read(counts, metadata=b"id,day\nS0,0\nS1,2\nS2,5\n")
    assert stream.events("births")[:, 0].tolist() == [44, 69, 95]
