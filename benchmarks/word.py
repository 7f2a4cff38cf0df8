"""What adding Word to HTML and PDF costs, on the colon trial's final report."""

import tempfile

from _timing import PARAMS, run, seconds, show

with tempfile.TemporaryDirectory() as folder:
    without, with_word = seconds(
        *(
            lambda formats=formats: run(
                "reportgen", "final", PARAMS / "colon.yaml", "--out", folder, "--format", formats
            )
            for formats in ("html,pdf", "html,pdf,docx")
        )
    )
show("With Word, over without", with_word / without, at_most=1.5, detail=f"{with_word:.2f} s and {without:.2f} s")
