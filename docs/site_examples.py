"""A Griffe extension that shows a docstring's Example section as code, and not as prose."""

import griffe


class Examples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:  # Griffe parses doctests only under the plural
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
