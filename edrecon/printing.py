"""How results show themselves."""


class Printed:
    """Prints as its `__rich__` does, in a terminal or a notebook."""

    def __repr__(self) -> str:
        from edrecon.report.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(repr(self))}</pre>"
