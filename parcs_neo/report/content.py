"""The parts of the page, and all that it says about a session, as plain text."""

from typing import NamedTuple

from parcs_neo._notices import Audience, as_notice
from parcs_neo.analysis.results import SessionResult
from parcs_neo.report.findings import Finding, session_cautions, session_findings
from parcs_neo.report.methods import session_methods, software
from parcs_neo.report.tables import Table, session_tables, settings_table, table


class Content(NamedTuple):
    kind: str
    simulated: bool
    findings: list[Finding]
    cautions: list[str]
    tables: list[Table]
    problems: list[Table]
    methods: list[str]
    provenance: list[Table]


def session_content(session: SessionResult) -> Content:
    audience: Audience = "keys" if session.inputs else "python"
    warnings = [[as_notice(said).worded(audience)] for said in session.warnings]
    dropped = session.dropped[["kind", "name", "reason"]].itertuples(index=False)
    inputs = session.inputs.items()
    return Content(
        kind="Session",
        simulated=bool(session.settings.get("simulated")),
        findings=session_findings(session),
        cautions=session_cautions(session),
        tables=session_tables(session),
        problems=[
            table("Warnings", ["warning"], warnings, "result.json"),
            table("Dropped trials and units", ["kind", "name", "reason"], dropped, "dropped.csv"),
        ],
        methods=[*session_methods(session).values(), software(session.version)],
        provenance=[
            settings_table(session.settings),
            table("Input files", ["file", "SHA-256"], inputs, "result.json", folded=True),
        ],
    )
