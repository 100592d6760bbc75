"""Any ordinary table in, a `Stream` out. `reader` takes it through four steps.

1. `sources`: text, a workbook or a frame becomes a `Table` of named columns.
2. `layouts`: the tables become one, with a row for each sample.
3. `clock`, `samples` and `species`: each column gets its role.
4. `scales`, `zeros`, `events` and `conditions`: the cells become the numbers of a stream.
"""

from inference.reading import findings as findings  # Registers those of a stream.
from inference.reading.reader import Preview, as_stream, preview, read
from inference.reading.table import Answer, Question

__all__ = ["Answer", "Preview", "Question", "as_stream", "preview", "read"]
