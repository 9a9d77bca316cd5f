"""Swallows and coughs."""

import numpy as np

from .act import BREATH_HELD, BULGE, FLOW, HEAD_X, HEAD_Y, JAW, LARYNX, SHAKE, Act, Burst, efforts
from .person import Chance, Person, vary

# Effort, length and loudness, against a swallow of water.
_BOLUSES = {
    "saliva": (0.95, 1.05, 0.7),
    "water": (1.0, 0.92, 1.0),
    "thick": (1.1, 1.05, 0.9),
    "solid": (1.25, 1.12, 0.85),
}
_SWALLOW = {"submental": 1.0, "stylohyoid": 1.0, "digastric": 0.8, "infrahyoid": 0.9}
_COUGH = {
    "intercostal": 1.6,
    "diaphragm": 1.6,
    "submental": 0.45,
    "stylohyoid": 0.3,
    "digastric": 0.4,
    "infrahyoid": 0.8,
}
_LONGEST_LEAD_S = 1.0


def swallow(person: Person, chance: Chance, onset_s: float, bolus: str) -> Act:
    """From the first muscle's onset to the last one's offset."""
    effort, length, loudness = _BOLUSES.get(bolus, _BOLUSES["saliva"])
    spread = 0.18
    if not person.has_larynx:
        effort, length, spread = 0.65 * effort, 1.15 * length, 0.3
    lead_s = 0.47 * length * person.trait("swallow lead", 0.2, 0.05) * vary(chance, 0.25)
    lead_s = min(lead_s, _LONGEST_LEAD_S)
    tail_s = min(0.42 * length * person.trait("swallow tail", 0.15) * vary(chance, 0.15), 0.7)
    ues_s, offset_s = onset_s + lead_s, onset_s + lead_s + tail_s
    act = Act("swallow", onset_s, offset_s, ues_s=ues_s, extra={"bolus": bolus})

    levels = efforts(person, chance, "swallow", _SWALLOW, spread)
    for muscle, level in levels.items():
        # The tongue's push shows first, and mostly under the chin; the reflex follows.
        late, oral = (0.0, 0.35) if muscle == "submental" else (chance.uniform(0.05, 0.4), 0.25)
        if muscle == "infrahyoid":
            late = chance.uniform(0.4, 0.7)
        start_s = onset_s + late * lead_s
        rise_s = ues_s - start_s
        oral *= person.trait("tongue push", 0.25) * vary(chance, 0.25)
        end_s = ues_s + tail_s * (1.0 if muscle == "submental" else chance.uniform(0.6, 1.0))
        rising = start_s + rise_s * np.array([0, 0.07, 0.25, 0.45, chance.uniform(0.65, 0.9)])
        falling = ues_s + (end_s - ues_s) * np.array([0.15, 0.45, 0.85, 1])
        shape = [0, oral, oral, oral * chance.uniform(0.5, 1.5), 1, chance.uniform(0.6, 1)]
        shape += [chance.uniform(0.25, 0.5), 0.15, 0]
        act.add(muscle, [*rising, *falling], effort * level * np.array(shape))
    act.hold("masseter", onset_s, ues_s + 0.1, 0.25 * vary(chance, 0.4), 0.1)
    act.hold(SHAKE, onset_s, offset_s, 0.04, 0.2)
    act.hold(HEAD_Y, onset_s, offset_s + 0.2, chance.normal(0, 1.5), 0.4)

    lift_s = max(onset_s + 0.05, ues_s - 0.3)
    if person.has_larynx:
        rise_mm = 14 * person.trait("larynx rise", 0.2) * vary(chance, 0.1)
        act.hold(LARYNX, lift_s, offset_s + 0.15, rise_mm, 0.3)
        act.hold(BREATH_HELD, onset_s, offset_s + 0.2, 1.0, 0.15)
    else:
        act.hold(LARYNX, lift_s, offset_s + 0.15, 3.5 * vary(chance, 0.25), 0.3)
        act.hold(BULGE, ues_s - 0.1, offset_s + 0.15, vary(chance, 0.25), 0.25)
    _swallow_sounds(act, person, chance, ues_s, loudness)
    return act


def _swallow_sounds(act: Act, person: Person, chance: Chance, ues_s: float, loud: float) -> None:
    """The larynx clicks up, the bolus squirts through the sphincter, the larynx clicks back."""
    size = loud * person.trait("swallow sound", 0.3, 0.15) * vary(chance, 0.3)
    centre_hz = 480 * person.trait("swallow pitch", 0.15)

    def add(onset_s: float, duration_s: float, pitch: float, share: float) -> None:
        hz = centre_hz * pitch * vary(chance, 0.15)
        act.sound(Burst(onset_s, duration_s, hz, size * share, 0.004 * size * share))

    add(ues_s, chance.uniform(0.1, 0.22), 1.0, 1.0)
    for delay_s in chance.uniform(0.03, 0.16, chance.integers(1, 4)):
        add(ues_s + delay_s, chance.uniform(0.03, 0.08), 1.1, chance.uniform(0.3, 0.9))
    clicks = 0.8 if person.has_larynx else 0.4
    if chance.random() < clicks:
        early_s = min(chance.uniform(0.12, 0.32), 0.8 * (ues_s - act.onset_s))
        add(ues_s - early_s, chance.uniform(0.03, 0.08), 0.7, 0.35 * vary(chance, 0.4))
    if chance.random() < clicks:
        late_s = act.offset_s + chance.uniform(-0.1, 0.1)
        add(late_s, chance.uniform(0.02, 0.06), 1.0, 0.4 * vary(chance, 0.4))


def cough(person: Person, chance: Chance, start_s: float, room_s: float, label: str) -> Act:
    """A breath in from ``start_s``, then the truth: from compression to the end of expulsion.

    A throat clear is a weak cough with hardly a breath before it.
    """
    weak = label == "throat-clear"
    haste = min(1.0, room_s / 1.9)
    inhale_s = (0.15 if weak else 0.6) * haste * vary(chance, 0.15)
    squeeze_s = (0.2 if person.has_larynx else 0.07) * haste * vary(chance, 0.2)
    blast_s = 0.42 * haste**0.5 * person.trait("cough length", 0.12) * vary(chance, 0.12)
    peak = (4.2 if person.is_female else 6.0) * person.trait("cough flow", 0.2, 0.08)
    peak *= vary(chance, 0.15) * (1.0 if person.has_larynx else 0.55) * (0.25 if weak else 1.0)
    onset_s = start_s + inhale_s
    blasts = [(onset_s + squeeze_s, peak)]
    if haste == 1.0 and chance.random() < 0.12:
        blasts.append((blasts[0][0] + 0.75 * blast_s, peak * chance.uniform(0.4, 0.7)))
    offset_s = blasts[-1][0] + blast_s
    act = Act(label, onset_s, offset_s)

    act.hold(BREATH_HELD, start_s - 0.1, offset_s + 0.4, 1.0, 0.2)
    act.hold(FLOW, start_s, onset_s, -(0.3 if weak else 1.4) * vary(chance, 0.25), inhale_s / 2)
    act.hold("diaphragm", start_s, onset_s, 0.04 if weak else 0.16 * vary(chance, 0.3), 0.2)
    act.hold("intercostal", start_s, onset_s, 0.03 if weak else 0.1 * vary(chance, 0.3), 0.2)
    levels = efforts(person, chance, label, _COUGH)
    if weak:
        weights = {"intercostal": 0.2, "diaphragm": 0.2, "infrahyoid": 0.6}
        levels = {muscle: level * weights.get(muscle, 1.0) for muscle, level in levels.items()}
    # With no glottis to burst open, the flow builds slowly.
    rise_s = (0.03 if person.has_larynx else 0.08) * haste * vary(chance, 0.2)
    for at_s, flow in blasts:
        after = at_s + blast_s * np.array([0.35, 0.55, 0.8, 1])
        shape = np.array([0, 1, 0.5, 0.33, 0.14, 0])
        act.add(FLOW, [at_s, at_s + rise_s, *after], flow * shape)
        for muscle, level in levels.items():
            times = [at_s - squeeze_s, at_s - 0.7 * squeeze_s, at_s, *after]
            act.add(muscle, times, level * flow / peak * np.array([0, 0.4, 1, 0.85, 0.5, 0.2, 0]))
        loud = flow / 5 * (1.0 if person.has_larynx else 0.4)
        act.sound(Burst(at_s, 0.12, 700 * vary(chance, 0.2), 3.0 * loud, 0.25 * loud))
        act.sound(Burst(at_s + 0.02, blast_s, 1500 * vary(chance, 0.2), 0.8 * loud, 0.12 * loud))
        if person.has_larynx and chance.random() < 0.7:
            grunt = Burst(at_s + 0.55 * blast_s, 0.12, 300 * vary(chance, 0.2), loud, 0.06 * loud)
            act.sound(grunt)
    jolt = 0.3 if weak else 1.0
    act.hold(SHAKE, onset_s, offset_s + 0.1, 0.4 * jolt, 0.1)
    act.hold(HEAD_X, onset_s, offset_s + 0.3, -4 * jolt * vary(chance, 0.4), 0.3)
    act.hold(JAW, start_s, offset_s + 0.2, 4 * jolt, 0.2)
    act.hold(LARYNX, onset_s, offset_s, 4 * vary(chance, 0.3) * person.has_larynx, 0.2)
    instants = np.linspace(onset_s, offset_s, 2000)
    flows = act.at(FLOW, instants)
    act.extra["peak_flow_l_s"] = f"{flows.max():.3f}"
    act.extra["volume_l"] = f"{np.trapezoid(flows, instants):.3f}"
    return act
