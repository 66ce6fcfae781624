"""Scales attention to one person, and measures whether they can steer it."""
