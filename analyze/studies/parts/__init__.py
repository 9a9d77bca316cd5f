"""The parts that studies are built from. What learns obeys the scikit-learn API."""
