import rdbench.asv

Check = rdbench.asv.track("check", "lab", registry="registry.yaml")
