"""The evaluation of the paper, redone. docs/internals/paper.md says what is measured, and how."""
