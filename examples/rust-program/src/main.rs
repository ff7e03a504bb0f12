fn main() {
    let numbers = std::env::args().skip(1).filter_map(|word| word.parse::<i64>().ok());
    println!("{}", itoa::Buffer::new().format(numbers.sum::<i64>()));
}
