"""The evaluation of the paper, redone. docs/paper.md says what is measured, and how."""
