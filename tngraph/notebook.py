"""The hook through which circuits, netlists and results show themselves in a notebook."""


class ShownInNotebook:
    """Mixin whose picture or table is made by `views`, loaded when a notebook asks."""

    __slots__ = ()

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        from tngraph.views.notebook import mime_bundle

        return mime_bundle(self)
