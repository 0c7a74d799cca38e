use caroni::typed::{Link, Record};

#[derive(Record)]
struct Person {
    age: u8,
    name: String,
    height: f64,
}

#[derive(Record)]
struct Polygon {
    corners: Vec<f64>,
}

#[derive(Record)]
struct Setting {
    value: Option<i64>,
}

#[derive(Record)]
struct Label {
    text: Link<String>,
}

#[derive(Record)]
enum Choice {
    Yes,
    No,
}

#[derive(Record)]
struct Point(f64, f64);

#[derive(Record)]
struct Borrowed<'a> {
    text: &'a str,
}

fn main() {}
