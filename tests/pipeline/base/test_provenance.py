from pipeline.base.provenance import processor


def arm(*parts):
    core = "processor\t: 0\nBogoMIPS\t: 50.00\nCPU implementer\t: 0x41\nCPU part\t: {}\n\n"
    return "".join(map(core.format, parts))


def test_arm_processors_are_named_and_told_apart():
    assert processor(arm("0xd0c", "0xd0c")) == ("ARM Neoverse N1", ["implementer 0x41 part 0xd0c"])
    kinds = [["0xd0c"], ["0xd40"], ["0xfff"], ["0xffe"], ["0xffe", "0xfff"]]
    assert len({str(processor(arm(*parts))) for parts in kinds}) == len(kinds)


def test_other_processors_keep_the_names_that_stored_runs_have():
    listed = "cpu family\t: 25\nmodel\t\t: 1\nmodel name\t: AMD EPYC\n\n" * 2
    assert processor(listed) == ("AMD EPYC", ["cpu family 25", "model 1"])
