"""`python -m lossbook_pipeline` is the `lossbook` command."""

from lossbook_pipeline.cli import main

main()
