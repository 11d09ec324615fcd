"""Seeded cases that combine every option at the values people use, judged without a reference."""
