"""The pages on requests and results say what the code does."""

import json
import re

from pydantic import TypeAdapter

from app.schemas.kpi import Kpi
from app.schemas.network import Node, SumGroup
from tests.payloads import EXAMPLES, reconciled

ROOT = EXAMPLES.parent


def test_json_in_the_page_on_requests_is_accepted():
    page = (ROOT / "docs/requests.md").read_text(encoding="utf-8")
    request, *parts = map(json.loads, re.findall(r"```json\n(.*?)```", page, re.DOTALL))
    result = reconciled(**request)
    assert (result.status, result.warnings) == ("optimal", [])
    assert [TypeAdapter(Node | SumGroup | Kpi).validate_python(part).id for part in parts] == [p["id"] for p in parts]


def test_every_warning_code_is_explained():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "app/reconciliation").glob("*.py"))
    codes = set(re.findall(r'(?:code=|_warn\(\s*)"(\w+)"', source))
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert len(codes) > 10
    assert {code for code in codes if f"`{code}`" not in page} == set()
