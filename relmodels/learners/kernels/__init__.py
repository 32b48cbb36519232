"""The compiled inner loops of the learners of the same names."""
