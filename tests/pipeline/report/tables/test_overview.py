import pandas as pd

from pipeline.analysis.cheapest import contests
from pipeline.report.tables.overview import answer_table


def test_the_claims_keep_their_columns_and_order_and_gain_their_spread(varied_run):
    claims = pd.read_csv(varied_run / "tables" / "claims.csv")
    assert " ".join(claims) == "claim expected measured verdict instances low high spread"
    assert claims.verdict.tolist() == ["holds", "does not hold", "not measured"]
    assert claims.expected.tolist() == ["0.35 to 0.65", "at least 0.9", "at least 1"]
    assert claims.instances.tolist() == [1, 1, 0]
    assert claims.spread[0] == "one instance"


def test_the_answer_names_the_failures_and_claims_nothing_without_a_reference(varied_run, varied):
    answer = pd.read_csv(varied_run / "tables" / "answer.csv").set_index("experiment")
    assert set(answer.failures["../up"]) == {"failed: broken; declined: picky"}
    assert set(answer.problem["exact"]) == {"d = 1, ATM, absolute errors"}
    varied["plain"]["reference_uncertainty"] = float("nan") * varied["plain"].reference
    assert [row[3] for row in answer_table({"a": contests(varied["plain"])}).rows] == [
        "unknown"
    ] * 3
    assert answer["cheapest method"]["plain"].tolist()[1] == "aSG+CS"
