"""The picture of a plant's reliability block diagram.

`structure.py` chooses the boxes, `layout.py` places them and their wires, and `drawing.py` draws them.
"""
