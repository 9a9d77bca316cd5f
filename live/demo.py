"""The whole path on a simulated rig: record, annotate, train, score."""

from contextlib import closing
from pathlib import Path

from ..acquire.session.ledger import Ledger, sole_recording
from ..acquire.session.record import run_session
from ..acquire.session.terminal import Terminal
from ..core.atomic import write_text
from ..core.corpus import Corpus
from ..core.errors import HyoidError
from ..core.progress import say
from ..core.protocol import Protocol, load_protocol

LIVE_PARTICIPANT = "Live"
_SEED = 1
_MARK = ".demo"


def demo(out: str | Path = "hyoid-demo", quick: bool = False) -> Path:
    """Leave a corpus, a model, scores and a report in ``out``, and return the report's path.

    Run again on the same folder, it adds a session and keeps every label.
    """
    from ..analyze.evaluate import evaluate
    from ..analyze.train import train
    from ..annotate.corpus_run import annotate_corpus
    from ..devices.simulator.corpus import simulate_corpus

    out = Path(out)
    corpus = _demo_corpus(out / "corpus")
    protocol = load_protocol("demo")
    jobs = 1 if quick else None

    say("1/5 Recording a simulated participant in real time, through LSL")
    _record_live(corpus, protocol, ["swallow", "cough"] if quick else list(protocol.tasks), quick)
    say("2/5 Simulating more participants, to have enough to train on")
    if set(corpus.participants()) == {LIVE_PARTICIPANT}:
        simulate_corpus(corpus.root, protocol, 4 if quick else 8, _SEED, video=False, jobs=jobs)
    say("3/5 Proposing events")
    say(f"    {annotate_corpus(corpus, jobs=jobs)}")
    say("4/5 Training a model")
    train(corpus.root, out / "demo.model", jobs=jobs)
    say("5/5 Scoring the method on participants that it has not seen")
    evaluate(corpus.root, out, split="participant", jobs=jobs)
    return (out / "report.html").resolve()


def _demo_corpus(root: Path) -> Corpus:
    if root.is_dir() and any(root.iterdir()) and not (root / _MARK).exists():
        raise HyoidError(
            f"{root}: holds files that are not a demo's, and simulated takes must stay out of a "
            "real corpus. Give another --out."
        )
    corpus = Corpus(root, create=True)
    write_text(root / _MARK, "Made by 'hyoid demo'.\n")
    return corpus


def _record_live(corpus: Corpus, protocol: Protocol, tasks: list[str], quick: bool) -> None:
    number = 1
    while corpus.session_folder(LIVE_PARTICIPANT, f"{number:02d}").exists():
        number += 1
    once = {name: protocol.tasks[name].model_copy(update={"repetitions": 1}) for name in tasks}
    short = protocol.model_copy(update={"tasks": once})
    with (
        sole_recording(corpus, LIVE_PARTICIPANT, f"{number:02d}"),
        closing(Terminal(listen=False)) as terminal,
    ):
        ledger = Ledger(corpus, LIVE_PARTICIPANT, f"{number:02d}", short, _SEED)
        run_session(ledger, group="control", signal_check=not quick, view=terminal)
    if ledger.next_open() is not None:
        raise KeyboardInterrupt
