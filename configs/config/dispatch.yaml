# Instances like those of the test set dispatch60. Train on them with env=DubinsDispatch-v0.
name: dispatch
targets: 60     # targets, vehicles and radius each take a value or a range [low, high]
vehicles: 3
radius: 0.05
headings: 8
box: [0, 0, 1, 1]  # left, bottom, right, top
clustered: 0    # the share of instances whose points gather in clumps
