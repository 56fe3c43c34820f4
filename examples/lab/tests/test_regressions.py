import rdbench


def test_no_regression(tmp_path):
    rdbench.run("check", registry="registry.yaml", threads=1, out=tmp_path)
    changes = rdbench.compare("baseline", tmp_path)
    assert not changes.regression.any(), changes.to_string()
