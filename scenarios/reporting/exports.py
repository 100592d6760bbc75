"""A web as files for the next step: ``links.csv`` for ``--links``, and GraphML for other tools."""

import io
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from inference.reading.knowledge import FOUND
from inference.showing.tables import to_csv

if TYPE_CHECKING:
    from networkx import DiGraph

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def web_files(make_web: Callable[[], "DiGraph"]) -> dict[str, Callable[[], str | bytes]]:
    """`Findings.files` for the web that a ``to_networkx`` method gives."""
    return {"links.csv": lambda: _csv(make_web()), "web.graphml": lambda: _graphml(make_web())}


def _csv(web: "DiGraph") -> str:
    """``--links`` does not take these probabilities for a prior, which would use the data twice."""
    rows = sorted(web.edges(data="probability"), key=lambda edge: -edge[2])
    return to_csv(pd.DataFrame(rows, columns=["resource", "consumer", FOUND]))


def _graphml(web: "DiGraph") -> bytes:
    import networkx as nx

    graphml = io.BytesIO()
    nx.write_graphml_xml(nx.relabel_nodes(web, _in_xml), graphml, named_key_ids=True)
    return graphml.getvalue()


def _in_xml(name: str) -> str:
    """The name, with a Python escape for any character that XML cannot hold."""
    return NOT_XML.sub(lambda found: ascii(found[0])[1:-1], name)
