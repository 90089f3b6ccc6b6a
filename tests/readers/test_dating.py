"""A letter's own date among its others."""

from datetime import date

import pytest

from p3_readers.dating import date_of

DAY, TODAY = date(2024, 3, 14), date(2026, 1, 1)
BODY = "\nDear Dr Rao,\nThank you for your letter of 2 February 2024. I saw her on\n1 March 2024.\n"
HEADS = [
    "Date of Birth:\nDate of Report:\n04/03/2021\n14/03/2024",
    "Issued on 14 March 2024 by the Claims Department",
    "Date (dd/mm/yyyy): 14/03/2024",
    "Date of referral: 2 February 2024\nDictated: 14 March 2024",
    "Next appointment\n2 April 2024\n14 March 2024",
    "Thursday, 14th March 2024",
    "St Anne's Clinic\nThe fourteenth of March, 2024",
    "Dated this 14th day of March 2024",
    "Mar. 14, 2024\nRe: Ada Marsh, 04/03/2021",
    "DOB: 04/03/2021  Date: 14/03/24",
    "Name: Ada Marsh DOB: 04/03/2021 Date: 14/03/24",
    "Patient: Ada Marsh Date: 14/03/24",
    "D.O.B.\n4 March 2021\n14-Mar-24",
    "Date of\nbirth: 4 March 2023\n14MAR2024",
    "Born on\n4 March 2023\n2024-03-14",
    "| Name | Birth date | Date |\n|---|---|---|\n| Ada | 04/03/2023 | 14/03/2024 |",
    "Name DOB Letter date\nAda Marsh 04/03/2023 14/03/2024",
    "Name\nDOB\nDate\nAda\n04/03/2023\n14/03/2024",
    "Date of birth:\t04/03/2023\nDate:\t14.03.2024",
    "DOB: unknown\n14 March 2024",
    "Clinic date: 01/03/2024\nDictated: 12/03/2024\nTyped: 14/03/2024",
    "Date dictated: 12/03/2024 Date typed: 14/03/2024",
    "Admission date: 1 March 2024\nDischarge date: 14 March 2024",
    "Date of admission: 1 March 2024\nDate of discharge: 9 March 2024\nDate: 14 March 2024",
    "Collected: 03/12/2024 08:15  Received: 03/13/2024 09:00  Reported: 03/14/2024 10:00",
    "03/20/2024 10:31 FROM: CITY CLINIC 555-201-3344 P.001/002\nMarch 14, 2024",
    "FAX COVER SHEET\nDate: 20 March 2024\nPages: 2\n14 March 2024",
    "RECEIVED 20 MAR 2024\nOur ref: AB/12/03/2024       14 March 2024",
    "Your ref: 20240301\nDate of accident: 2 January 2024\nSydney, 14 March 2024",
    "Your letter dated 2 March 2024\nOur ref: JK/1 Date: 14 March 2024",
    "12 Surgery Road          14 March 2024",
    "Hill Street Surgery\n14 March 2024\nAppointment date: 2 April 2024",
    "Ada Marsh\n04/03/1951\n14 March 2024",
    "Policy start date: 01/01/2024\nDate of notice: 03/14/2024",
    "Referral date: 2 February 2024\nDate: 14 March 2024",
    "Report date: 14 March 2024\nDate of service: 1 March 2024",
]


@pytest.mark.parametrize("head", HEADS)
def test_the_letters_own_date_is_taken(head):
    assert date_of("letter.txt", head + BODY, today=TODAY) == (DAY, False)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "DOB 04/03/2021"),
        ("a.txt", "Re: Ada Marsh (04/03/2021)"),
        ("a.txt", "Ada Marsh\n04/03/1951"),
        ("a.txt", "Ada Marsh, b. 4 March 2021"),
        ("a.txt", "Ada Marsh 4 March 2021 (3 years)"),
        ("a.txt", "Dear Ada,\nYour appointment is:\nDate: 2 April 2024\nTime: 10:30"),
        ("marsh_dob_2021-03-04.txt", ""),
        ("marsh 1951-03-04.txt", ""),
        ("marsh 2021-03-04.txt", "Date of Birth: 4 March 2021"),
    ],
)
def test_no_date_is_better_than_a_birth_or_an_appointment(name, text):
    assert date_of(name, text, today=TODAY) is None


def test_a_name_dates_its_file_unless_a_scanner_gave_it():
    assert date_of("2020-01-01/marsh_2024-03-14.pdf", "").day == DAY
    assert date_of("Scan_20250102.pdf", "14 March 2024").day == DAY


def test_day_and_month_go_by_the_owner_then_by_the_letter():
    april, march = date(2024, 4, 3), date(2024, 3, 4)
    assert date_of("a", "Date: 03/04/2024") == (april, True)
    assert date_of("a", "Date: 03/04/2024", "mdy") == (march, False)
    assert date_of("a", "Date: 03/04/2024\nDOB: 12/25/1950") == (march, False)
    assert date_of("a", "Austin, TX 78701\nDate: 03/04/2024") == (march, True)
