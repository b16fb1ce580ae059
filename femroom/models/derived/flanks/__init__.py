"""The flanks of a thermal bridge: the plain walls, floors and roofs whose loss is taken off L2D to give ψ.

`finding` lists them. It takes each one's U from `cuts` or from `ground`, and its length from `dimensions`, which
measures it from the cut end that `ends` has found, by the `layers` along it.
`bounds` and `nearness` warn of what would make ψ wrong.

Points are absolute, in metres. Of a flank's two environments, the inner one is that which the bridge lists first.
"""
