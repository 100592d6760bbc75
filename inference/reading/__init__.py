"""Any ordinary table in, a `Stream` out, in four steps that each hand on to the next.

1. `formats`: text, a workbook or a frame becomes a `Table` of named columns.
2. `layouts`: the tables become one, with a row for each sample.
3. `roles`: its columns become the time, the replicates, the species and the covariates.
4. `values`: their cells become the numbers of a stream.
"""

from inference.reading import findings as findings
from inference.reading.options import Answer, Question
from inference.reading.reader import Preview, as_stream, preview, read

__all__ = ["Answer", "Preview", "Question", "as_stream", "preview", "read"]
