"""What a site leaves out of a record: words about private rows, and the machine's paths."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

from ..identity.digests import digest
from ..records.folders import StoredResults
from ..records.schema import Record
from ..registry.lookup import Registry
from .options import SiteOptions

FREE_TEXT = ("solver", "reason", "params", "overrides")
WITHHELD = "not shown, because it may quote the source's rows"
# The folders of a path that starts at the root, or at a home folder.
FOLDERS = re.compile(r"""(?<![\w/.<…])(?:file://|~\w*)?(?:/[^\s/'"][^/'"\n]*)+/""")


def publishable(stored: StoredResults, registry: Registry, options: SiteOptions) -> StoredResults:
    @cache
    def is_private(name: str, key: str) -> bool:
        return not options.may_picture(registry.recorded_source(name, key))

    def cleaned(record: Record) -> Record:
        fields = {name: without_paths(getattr(record, name)) for name in FREE_TEXT}
        fields["modules"] = {digest(path)[:12]: then for path, then in record.modules.items()}
        if record.reason and is_private(record.source, record.source_key):
            fields["reason"] = WITHHELD
        if is_private(record.source, record.source_key):
            fields["log"] = []
        return record.model_copy(update=fields)

    return replace(
        stored,
        records=list(map(cleaned, stored.records)),
        replaced=list(map(cleaned, stored.replaced)),
        files={path: cleaned(record) for path, record in stored.files.items()},
    )


def without_paths(value: Any) -> Any:
    """A path keeps its file's name. A digest stands for its folders, so that two stay apart."""
    match value:
        case str():
            return FOLDERS.sub(lambda found: f"…{digest(found[0])[:4]}/", value)
        case list():
            return [without_paths(each) for each in value]
        case dict():
            return {key: without_paths(each) for key, each in value.items()}
    return value
