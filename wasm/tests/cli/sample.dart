/// A shelf of `books`, badly laid out.
import 'dart:math'   as math ;
enum Cover{hard,soft}
class Book<T extends Comparable<T>>{final String title;final T rank;final double price;
const Book(this.title,{required this.rank,this.price=1.5e1});
@override String toString( )=>'$title (${rank.toString().padLeft(3,"0")}) é 😀';}
Future<List<String>> cheapest(Iterable<Book<int>> books,[int count=0x10])async{
  // Sorts by price, and then by rank.
final sorted=[for(final book in books)if(book.price>0)book]..sort((one,other){final order=one.price.compareTo(other.price);return order!=0?order:one.rank.compareTo(other.rank);});
final cover=switch(count){0=>Cover.hard,_=>Cover.soft};
return sorted.take(math.min(count,sorted.length)).map((book)=>'''${book.title}
in ${cover.name}''').where((line)=>line.isNotEmpty).toList(growable:false);}
