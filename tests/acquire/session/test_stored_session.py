from pathlib import Path

import hyoid
from hyoid.acquire.session.ledger import Ledger

STORED = Path(__file__).parents[2] / "stored" / "session-v1"


def test_a_session_of_format_1_opens_whole_and_resumes():
    corpus = hyoid.Corpus(STORED)
    (take,) = corpus.takes()
    assert hyoid.read(take.path).channel("submental").data.shape == (810, 1)
    renamed = hyoid.load_protocol("demo").model_copy(update={"name": "short"})
    ledger = Ledger(corpus, "007", "01", renamed)
    assert [outcome.state for outcome in ledger.outcomes] == ["passed", "skipped", "open"]
    assert [cue.text for cue in ledger.trials[2].cues] == ["Keep still", "<b>Swallow"]
