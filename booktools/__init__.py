"""What the notebooks share: tables, figure style, findings and experiments.

This package belongs to the book. It is not in the wheel, and it is no public interface.
"""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
