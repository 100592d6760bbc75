import numpy as np
import pandas as pd
import pytest

from inference.reading import read

LONG = "{year},hare,{h}\n{year},lynx,{l}"


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("year,species,pelts", {}),
        ("year,animal,count", {}),
        ("", {}),
        ("year,animal,pelts", {"names": "animal"}),
        ("year,animal,pelts", {"species": "animal"}),
        ("year,Taxon,n", {"species": "Hare,lynx"}),
    ],
)
def test_long_form(table, counts, header, options):
    stream = read(table(header, LONG).replace(b"1903,hare", b"1903, HARE "), **options)
    assert stream.species == ("hare", "lynx")
    assert stream.abundances.tolist() == counts


def test_long_form_with_two_measures_or_absent_rows(table):
    both = table("year,species,count,biomass", "{year},hare,{h},{i}\n{year},lynx,{l},{i}")
    with pytest.raises(ValueError, match=r"'count', 'biomass'.*--values"):
        read(both)
    stream = read(both, values="count", covariates="biomass")
    assert (stream.abundances[2, 1], stream.covariate_values[2, 0]) == (9.8, 2)
    gap = table("year,species,count", LONG).replace(b"1903,hare,77.4\n", b"")
    assert np.isnan(read(gap).abundances[3, 0])
    assert read(gap, zero="blank").abundances[3, 0] == 0


def test_treatments_are_not_pooled_unasked(table, counts):
    data = table("year,hare,lynx,Treatment", "{year},{h},{l},Mixture\n{year},{l},0,Alone")
    with pytest.raises(ValueError, match=r"--replicate Treatment .*--where Treatment="):
        read(data)
    assert len(read(data, replicate="treatment").spans) == 2
    for where in ("treatment=mixture", {"Treatment": ["Mixture"]}, ["Treatment!=Alone", "year>=1"]):
        assert read(data, where=where).abundances.tolist() == counts


def test_a_run_keyed_by_two_columns(table):
    keys = [(0.45, 1), (0.45, 2), (0.5, 1)]
    rows = "\n".join(f"{{i}},{{h}},{flow},{run}" for flow, run in keys)
    data = table("time,prey,flow,replicate", rows)
    with pytest.raises(ValueError, match="--replicate flow,replicate"):
        read(data)
    labels = read(data, replicate=["flow", "replicate"]).to_frame()["replicate"]
    assert labels.unique().tolist() == ["0.45 / 1", "0.45 / 2", "0.5 / 1"]
    assert len(read(data, where="flow=0.450").spans) == 2


def test_files_are_replicates(tmp_path, table, counts):
    (first := tmp_path / "a.csv").write_bytes(table())
    (second := tmp_path / "b.txt").write_bytes(table("LYNX;Year;Hare", "{l};{year};{h}"))
    stream = read([first, str(second)])
    assert stream.abundances.tolist() == counts * 2
    assert stream.to_frame()["replicate"].unique().tolist() == ["a.csv", "b.txt"]
    second.write_bytes(table().replace(b"6.1", b"x"))
    with pytest.raises(ValueError, match=r"b.txt, line 3, column 'lynx'"):
        read([first, second])
    second.write_bytes(table("year,hare,fox"))
    with pytest.raises(ValueError, match=r"b.txt has no column 'lynx'"):
        read([first, second])


def test_names_without_their_units_or_with_commas(table):
    data = table('t (d),algae (cells/ml),"Daphnia, adult"')
    assert read(data, species="daphnia, adult,algae").species == ("Daphnia, adult", "algae")


@pytest.mark.parametrize(
    "header", ["year,1900,1901,1902", "species,1900,1901,1902", ",X1900,X1901,X1902"]
)
def test_species_in_rows(header):
    stream = read(f"{header}\nhare,3,9,4\nlynx,1,2,5\nTotal,4,11,9\n".encode())
    assert stream.time.tolist() == [1900, 1901, 1902]
    assert stream.species == ("hare", "lynx")
    assert stream.abundances.T.tolist() == [[3, 9, 4], [1, 2, 5]]


def test_species_in_rows_with_replicates_and_a_covariate():
    data = b"ID,1,1,1,2,2,2\ntime (in d),0,2,5,0,2,6\na,.1,.5,.2,0,.3,.9\ndrug,1,0,0,0,0,0\n"
    stream = read(data, covariates="drug")
    assert stream.replicate.tolist() == [0, 0, 0, 1, 1, 1]
    assert stream.covariate_values[:, 0].tolist() == [1, 0, 0, 0, 0, 0]
    with pytest.raises(ValueError, match="column 4, row 'a'"):
        read(data.replace(b".2,", b"?2,"))
    with pytest.raises(ValueError, match="line 3: the row has 6 cells"):
        read(data.replace(b".2,", b""))
    sites = read(b"site,taxon,day 1,day 2,day 5\nA,x,1,2,3\nB,x,2,2,1\n")
    assert (sites.time.tolist(), len(sites.spans)) == ([1, 2, 5] * 2, 2)


def test_a_time_column_for_each_species_sampled_together(table, counts):
    stream = read(table("days,#/ml,days,#/ml\ntime,hare,time,lynx", "{i},{h},{i}.1,{l}"))
    assert stream.species == ("hare", "lynx")
    assert stream.abundances.tolist() == counts
    np.testing.assert_allclose(stream.time, np.arange(10) + 0.05)


def test_a_steady_lag_between_clocks_is_kept(table, counts):
    stream = read(table("time,hare,time,lynx", "{i},{h},{i}.25,{l}"))
    assert stream.time[:4].tolist() == [0, 0.25, 1, 1.25]
    assert stream.abundances[1::2, 1].tolist() == [lynx for _, lynx in counts]


@pytest.mark.parametrize("options", [{}, {"time": "prey_time"}, {"time": "prey_time,pred_time"}])
def test_species_sampled_at_different_times_keep_their_own(options):
    predator = ["0.5,64,33", "2.5,4,", "3.5,1,", "4.5,0,", ",,"]
    rows = "".join(f"{t},{3**t},{rest}\n" for t, rest in enumerate(predator))
    stream = read(f"prey_time,prey_pop,pred_time,pred_pop,window\n{rows}".encode(), **options)
    frame = stream.to_frame().set_index("time")
    assert frame["prey_pop"].dropna().to_dict() == {t: 3**t for t in range(5)}
    assert frame["pred_pop"].dropna().to_dict() == {0.5: 64, 2.5: 4, 3.5: 1, 4.5: 0}


def test_a_rarely_sampled_species_costs_no_row(table):
    data = table("t,species,n", "{i},hare,{h}") + b"0.5,lynx,4\n4.5,lynx,9\n7.5,lynx,2\n"
    assert np.isfinite(read(data).abundances).sum(axis=0).tolist() == [10, 3]


def test_ordinary_gaps_are_not_interpolated(table):
    stream = read(table().replace(b"47.2", b"").replace(b"35.2", b""))
    assert np.isnan(stream.abundances).sum() == 2


def test_behaviorspace(table, counts):
    title = (
        '"BehaviorSpace results (NetLogo 6.4.0)"\n"Wolf Sheep.nlogo"\n"experiment"\n'
        '"01/02/2024 10:00:00:000 +0100"\n"min-pxcor","max-pxcor","min-pycor","max-pycor"\n'
        '"-25","25","-25","25"\n'
    )
    header = '"[run number]","gain","grass?","[step]","count sheep","count wolves"'
    rows = '"2","5","true","{i}","{l}","{h}"\n"1","4","true","{i}","{h}","{l}"'
    stream = read(table(title + header, rows))
    assert (stream.species, len(stream.spans)) == (("count sheep", "count wolves"), 2)
    assert read(table(title + header, rows), where="gain=4").abundances.tolist() == counts
    with pytest.raises(ValueError, match="table output"):
        read(f'{title}"[run number]","1","2"\n'.encode())


@pytest.mark.parametrize(
    "agents", [[{}], [{"AgentID": 1, "energy": 4}, {"AgentID": 2, "energy": 7}]]
)
def test_batch_run(counts, agents):
    records = [
        {"RunId": run, "iteration": run % 2, "Step": step, "width": 20 + run // 2, "grass": True}
        | {"seed": None, "Sheep": sheep + run, "Wolves": wolves, **agent}
        for run in range(4)
        for step, (sheep, wolves) in enumerate(counts)
        for agent in agents
    ]
    for source in (records, pd.DataFrame(records).to_csv().encode()):
        stream = read(source)
        assert (stream.species, len(stream.spans)) == (("Sheep", "Wolves"), 4)
        assert stream.replicates()[0].abundances.tolist() == counts
