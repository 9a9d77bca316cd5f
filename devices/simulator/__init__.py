"""A simulated participant: cues make a timeline of acts, and each sensor renders that timeline.

Rendering needs NumPy alone (and OpenCV for video), so that five live processes start fast.
"""
