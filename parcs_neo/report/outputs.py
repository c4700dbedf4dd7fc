"""All the files of one result, written together."""

from parcs_neo.analysis.results import SessionResult, StudyResult
from parcs_neo.report.page import REPORT, draw_figures, render
from parcs_neo.storage.files import staged_result
from parcs_neo.storage.staging import PathLike
from parcs_neo.storage.tables import stage_tables


def write_outputs(
    result: SessionResult | StudyResult, folder: PathLike, *, figures: bool = True
) -> None:
    """Write result.json and the tables and, with `figures`, those and the report: all or none."""
    with staged_result(result, folder) as stage:
        stage_tables(result, stage)
        if figures:
            pictures = draw_figures(result, stage, also=("svg", "pdf"))
            (stage / REPORT).write_bytes(render(result, pictures))
