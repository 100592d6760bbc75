"""What the app needs: answers to click, and a view of a table that cannot be read yet."""

import pickle

import pytest

from inference.reading import Question, preview, read

ASKED = [
    b"t,a\n0,<5\n1,7\n2,9\n",
    b"t;a\n0;1.234\n1;950\n",
    b"date,a\n01/02/2020,4\n01/03/2020,7\n",
    b"a,b\n5,3\n2,8\n7,1\n",
    b"hours,generation,a\n0,1,5\n5,2,3\n30,3,9\n",
    b"t,a\n0,1\n1,3\n1,5\n2,9\n",
    b"t,feed,a\n0,x,1\n1,x,3\n0,y,5\n1,y,9\n",
    b"t,species,n,biomass\n0,a,1,2\n0,b,3,1\n1,a,4,7\n1,b,2,9\n",
    b"t,a,temp\n0,1,20\n1,5,22\n2,3,19\n",
    b"t,a\n0,-9\n1,7\n2,9\n",
    b"t,a,b\n0,1,2\n1,5,4\n2,3\n",
    b"taxon,S1,S2\nab,3,4\ncd,5,1\n",
]


@pytest.mark.parametrize("text", ASKED)
def test_every_answer_settles_its_question(text):
    question = pickle.loads(pickle.dumps(preview(text).error))
    assert isinstance(question, Question)
    assert question.answers
    for answer in question.answers:
        assert len(read(text, **answer.options)) > 1


def test_an_answer_keeps_the_earlier_ones():
    text, options = (
        b"t,a,pH,temp\n0,<5,7,4\n1,n.d.,6,5\n2,9,8,3\n3,4,7,1\n4,6,6,6\n",
        {"ignore": "pH"},
    )
    for _ in range(3):
        options |= preview(text, **options).error.answers[0].options
    assert options == {"ignore": "pH,temp", "missing": ["<5", "n.d."]}
    roles = {"t": "time", "a": "species", "pH": "left out", "temp": "left out"}
    assert preview(text, **options).roles == roles


def test_a_preview_of_a_table_that_fails():
    seen = preview(b"Pond 4\nday;tank;a;temp\n0;x;1,5;20\n1;x;5;22\n0;y;3;19\n1;y;3;18\n")
    assert seen.stream is None
    assert seen.head["a"].tolist() == ["1.5", "5", "3", "3"]
    assert seen.columns == ("day", "tank", "a", "temp")
    assert seen.roles == {"day": "time", "tank": "replicate", "a": "species"}
    assert preview(b" ").columns == ()
