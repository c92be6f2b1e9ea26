"""Columns of one name. They are refused if they may be used, and otherwise left out."""

from ..support.errors import DataError
from ..support.wording import quoted
from .detection import COUNTS, HISTORIES, find_history, find_lists
from .identifiers import ID_NAMES, SOURCE_NAMES, find_source
from .sheet import Options, Sheet, matching, plain_name


def set_aside_repeats(sheet: Sheet, options: Options) -> None:
    if not sheet.repeated:
        return
    twins, rest = sheet.repeated, Sheet(sheet.frame.drop(columns=list(sheet.repeated)))
    given = options.lists or options.source or options.history
    has_layout = given or find_source(rest) or find_history(rest, set())
    suffices = not options.transpose and (has_layout or len(find_lists(rest, set())) > 1)
    lists = [] if given else find_lists(sheet, set(rest.frame), options.blank)
    for column, name in twins.items():
        if (
            not suffices
            or column in lists
            or plain_name(name) in COUNTS | HISTORIES | ID_NAMES | SOURCE_NAMES
            or any(matching(each, [name]) for each in options.lists or ())
        ):
            raise DataError(f"Two columns are named {quoted(name)}. Rename one of them.")
        sheet.unread[name] = "two columns have that name. Rename one of them"
    sheet.frame = rest.frame
    sheet.as_list = {name: marks for name, marks in sheet.as_list.items() if name in rest.frame}
