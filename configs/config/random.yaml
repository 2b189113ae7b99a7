name: random
targets: 20     # targets, vehicles and radius each take a value or a range [low, high]
vehicles: 3
radius: 0.05
headings: 8
box: [0, 0, 1, 1]  # left, bottom, right, top
clustered: 0    # the share of instances whose points gather in clumps
