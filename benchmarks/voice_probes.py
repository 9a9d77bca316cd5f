"""The probes' vowel times and pitch, as measured in simulated sound, beside the true values.

python benchmarks/voice_probes.py
"""

import numpy as np

from hyoid.analyze.studies.voice_probes.sound import find_voice
from hyoid.analyze.studies.voice_probes.tokens import tokens_of
from hyoid.devices.simulator.take import simulate_take

SEEDS = range(100, 106)


def main() -> None:
    errors: dict[str, list[float]] = {
        "cue, ms": [],
        "onset, ms": [],
        "offset, ms": [],
        "peak, Hz": [],
    }
    missed = 0
    for seed in SEEDS:
        for task in ("vowels", "questions"):
            take, truth = simulate_take("voice-probes", task, seed, group="laryngectomy")
            voice = find_voice(take.with_role("audio")[0])
            shown = [event.onset for event in truth if event.trial_type == "cue"]
            errors["cue, ms"] += [1e3 * min(abs(t.go - s) for s in shown) for t in tokens_of(take)]
            for said in (event for event in truth if event.trial_type == "speech"):
                heard = [v for v in voice if v.offset > said.onset and v.onset < said.offset]
                if not heard:
                    missed += 1
                elif task == "vowels":
                    errors["onset, ms"].append(1e3 * abs(heard[0].onset - said.onset))
                    errors["offset, ms"].append(1e3 * abs(heard[-1].offset - said.offset))
                else:
                    peak_hz = max(v.pitch_hz.max() for v in heard)
                    errors["peak, Hz"].append(abs(peak_hz - float(said.extra["highest_pitch_hz"])))
    print(f"SIMULATED. {missed} utterances missed. Absolute error: count, median, 95th percentile")
    for name, found in errors.items():
        print(f"{name:12}{len(found):5}{np.median(found):8.1f}{np.percentile(found, 95):8.1f}")


if __name__ == "__main__":
    main()
