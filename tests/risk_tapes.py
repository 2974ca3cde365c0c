"""Reading a made-up tape for `lossbook simulate`."""

from lossbook_pipeline.readers.files.recognise import read_path
from lossbook_pipeline.settings import Settings


def risk_tape(folder, content):
    path = folder / "tape"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (source,) = read_path(path, "tape", Settings())
    return source.reading
